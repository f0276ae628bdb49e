/* Answers XPath with libxml2, for libxml2.rs. Each line of the input is "D" and a document, or "Q"
 * and a query. A query gets one line: "!" if it met a known fault, then its value or its paths. */
#include <libxml/parser.h>
#include <libxml/xpathInternals.h>
#include <stdio.h>
#include <string.h>

static int doubtful;

/* True. It notes a namespace node as the context, and if its argument is true also an attribute. */
static void watch(xmlXPathParserContextPtr parser, int arguments) {
    xmlElementType type = parser->context->node->type;
    int attributes = xmlXPathPopBoolean(parser);
    doubtful |= type == XML_NAMESPACE_DECL || (attributes && type == XML_ATTRIBUTE_NODE);
    valuePush(parser, xmlXPathNewBoolean(1));
}

static void name(xmlNodePtr node) {
    if (node->ns && node->ns->prefix) printf("%s:", node->ns->prefix);
    printf("%s", node->name);
}

static void path(xmlNodePtr node) {
    if (node->type == XML_DOCUMENT_NODE) return;
    if (node->type == XML_NAMESPACE_DECL) {
        path((xmlNodePtr)((xmlNsPtr)node)->next);
        printf("/namespace::%s", ((xmlNsPtr)node)->prefix);
        return;
    }
    path(node->parent);
    printf(node->type == XML_ATTRIBUTE_NODE ? "/@" : "/");
    if (node->type == XML_ATTRIBUTE_NODE) return name(node);
    int position = 1, element = node->type == XML_ELEMENT_NODE;
    for (xmlNodePtr other = node->prev; other; other = other->prev)
        position += other->type == node->type
            && (!element || (xmlStrEqual(other->name, node->name) && other->ns == node->ns));
    if (element) name(node);
    else printf("%s()", node->type == XML_PI_NODE ? "processing-instruction" : (char *)node->name);
    printf("[%d]", position);
}

int main(void) {
    char *line = NULL;
    size_t room = 0;
    xmlDocPtr document = NULL;
    while (getline(&line, &room, stdin) > 0) {
        if (line[0] == 'D') {
            xmlFreeDoc(document);
            document = xmlReadDoc(BAD_CAST line + 1, NULL, "UTF-8", XML_PARSE_NONET);
            if (!document) return 1;
            /* An instruction without content would not equal an empty element. */
            if (document->last->type == XML_PI_NODE && !document->last->content)
                document->last->content = xmlStrdup(BAD_CAST "");
            continue;
        }
        xmlXPathContextPtr context = xmlXPathNewContext(document);
        context->node = (xmlNodePtr)document;
        context->contextSize = context->proximityPosition = 1;
        xmlXPathRegisterNs(context, BAD_CAST "p", BAD_CAST "urn:p");
        xmlXPathRegisterFunc(context, BAD_CAST "watch", watch);
        doubtful = 0;
        xmlXPathObjectPtr result = xmlXPathEval(BAD_CAST line + 1, context);
        if (doubtful) printf("!");
        if (!result) {
            printf("error");
        } else if (result->type == XPATH_NODESET) {
            for (int i = 0; i < xmlXPathNodeSetGetLength(result->nodesetval); i++) {
                xmlNodePtr node = result->nodesetval->nodeTab[i];
                if (node->type == XML_DOCUMENT_NODE) printf("/");
                path(node);
                printf("\t");
            }
        } else {
            xmlChar *text = xmlXPathCastToString(result);
            printf("%s\t", text);
            xmlFree(text);
        }
        printf("\n");
        xmlXPathFreeObject(result);
        xmlXPathFreeContext(context);
    }
    return 0;
}
