//! From the text of queries to the tasks that answer them.

use std::sync::Arc;

use crate::hints::Cut;
use crate::{
    Expr, Goal, Language, Network, NodeTest, Options, Type, pattern, rules, tregex, xpath,
};
use arbdb_base::{Error, Result};
use arbdb_store::Label;
use arbdb_syntax::rules::looks_like_rules;
use arbdb_tmnf::Test;

use crate::schedule::Schedule;

/// One or more compiled queries. It does not depend on a database.
pub struct Plan {
    pub network: Arc<Network>,
    pub goals: Vec<Goal>,
    pub fields: Vec<Field>,
    pub schedule: Schedule,
}

pub struct Field {
    pub name: String,
    pub value: Expr,
    /// It is a list of all its items, not the first.
    pub all: bool,
    /// If its author may expect more than the first node.
    pub cut: Option<Cut>,
}

impl Plan {
    /// Compiles a query that errors call `name`. Its answers are named for their predicates.
    pub fn single(name: &str, text: &str, options: &Options) -> Result<Self> {
        let mut network = Network::default();
        let goals = compile(name, text, options, &mut network)?;
        Self::new(network, goals, options)
    }

    /// Compiles queries that are named by their numbers.
    pub fn numbered(texts: &[&str], options: &Options) -> Result<Self> {
        if texts.is_empty() {
            return Err(Error::usage("no query was given"));
        }
        let (mut network, mut goals) = (Network::default(), Vec::new());
        for (number, text) in (1..).zip(texts) {
            let mut own = compile(&format!("query {number}"), text, options, &mut network)?;
            match &mut own[..] {
                [only] => only.name = number.to_string(),
                _ if texts.len() == 1 => {}
                own => {
                    own.iter_mut().for_each(|goal| goal.name = format!("{number}.{}", goal.name))
                }
            }
            goals.extend(own);
        }
        Self::new(network, goals, options)
    }

    pub fn new(mut network: Network, goals: Vec<Goal>, options: &Options) -> Result<Self> {
        let is_bound =
            |name: &&String| options.scope.strings.iter().any(|(bound, _)| bound == *name);
        if let Some(name) = goals.iter().flat_map(|goal| &goal.variables).find(is_bound) {
            return Err(Error::usage(format!(
                "{name} is a column of the query and a --var; rename one"
            )));
        }
        let mut fields: Vec<Field> = Vec::new();
        for (written, text) in &options.fields {
            let name = written.strip_suffix("[]").unwrap_or(written);
            if name.is_empty() {
                return Err(Error::usage("a field needs a name, as in title=title"));
            } else if fields.iter().any(|field| field.name == name) {
                return Err(Error::usage(format!("two fields are called {name}; rename one")));
            }
            crate::hints::on_field_name(name, text, &mut network.hints);
            let called = format!("field {name}");
            let value = xpath::compile_field(
                &called,
                text,
                &options.scope,
                variables(&goals),
                &mut network,
            )?;
            let all = name != written;
            let cut =
                if all { None } else { crate::hints::on_field(name, text, &mut network.hints) };
            // Tuples repeat their first node, which may be a whole document.
            let cut = cut.filter(|_| variables(&goals).len() < 2);
            fields.push(Field { name: name.into(), value, all, cut });
        }
        if !fields.is_empty() {
            if goals.iter().any(|goal| goal.characters) {
                return Err(Error::usage(
                    "fields are XPath, which has no nodes for characters; drop --field, or select the elements",
                ));
            }
            if goals.iter().any(|goal| !goal.value.gives_nodes()) {
                return Err(Error::usage(
                    "fields are evaluated from nodes, and this query gives none; drop --field",
                ));
            }
        }
        let values: Vec<_> = goals.iter().map(|goal| &goal.value).collect();
        let columns: Vec<_> = fields.iter().map(|field| &field.value).collect();
        let schedule = Schedule::new(&network, &values, &columns);
        Ok(Self { network: Arc::new(network), goals, fields, schedule })
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.goals.iter().map(|goal| goal.name.as_str())
    }

    pub fn name(&self, query: usize) -> &str {
        &self.goals[query].name
    }

    /// Whether a query gives anything but nodes.
    pub fn has_values(&self) -> bool {
        self.goals.iter().any(|goal| !goal.value.gives_nodes())
    }

    /// Whether a query gives items in an order of its own.
    pub fn has_sequences(&self) -> bool {
        self.goals.iter().any(|goal| goal.value.ty == Type::Items)
    }

    /// Whether results are rows by nature, rather than nodes or single values.
    pub fn is_table(&self) -> bool {
        !self.fields.is_empty() || self.goals.iter().any(|goal| goal.is_table)
    }

    /// Whether a query gives tuples of several nodes.
    pub fn has_tuples(&self) -> bool {
        self.goals.iter().any(|goal| goal.variables.len() > 1)
    }

    /// Whether no single node is the result of a row. A Tregex pattern's is its first node, whose
    /// variable has no name; the others serve only its fields.
    pub fn shows_tuples(&self) -> bool {
        self.goals.iter().any(|goal| goal.variables.len() > 1 && !goal.variables[0].is_empty())
    }

    /// A sentence for each part of the queries that may mislead, such as a name that is not among
    /// the `labels` of the input, if these are known.
    pub fn hints(&self, labels: Option<&[Label]>) -> Vec<String> {
        self.hints_on("the database", labels)
    }

    /// The same, where the sentences call what has these labels `input`.
    pub fn hints_on(&self, input: &str, labels: Option<&[Label]>) -> Vec<String> {
        let Some(labels) = labels else { return self.network.hints.clone() };
        let walked = self.network.node_tests.iter().filter_map(|test| match test {
            NodeTest::Label(kind, name) => Some((*kind, name)),
            _ => None,
        });
        let in_rules =
            self.schedule.scans().filter(|scan| scan.program.view == arbdb_tmnf::View::Element);
        let scanned = in_rules.flat_map(|scan| &scan.program.tests).filter_map(|test| match test {
            Test::Label(kind, name) => Some((*kind, name)),
            _ => None,
        });
        let tests: Vec<_> = walked.chain(scanned).collect();
        let on_names = crate::hints::on_names(&tests, input, labels);
        // Another hint may explain the names, as that on Tregex does.
        let on_text = match &self.network.hints[..] {
            [] => crate::hints::on_top_names(&self.network.top_names, labels),
            hints => hints.to_vec(),
        };
        [on_text, on_names, self.network.tregex.hints(input, labels)].concat()
    }
}

/// The variables, if all the goals have the same.
pub(crate) fn variables(goals: &[Goal]) -> &[String] {
    match goals {
        [first, rest @ ..] if rest.iter().all(|goal| goal.variables == first.variables) => {
            &first.variables
        }
        _ => &[],
    }
}

fn compile(name: &str, text: &str, options: &Options, network: &mut Network) -> Result<Vec<Goal>> {
    let guess = || if looks_like_rules(text) { Language::Rules } else { Language::XPath };
    match options.language.unwrap_or_else(guess) {
        Language::Rules => {
            let (select, namespaces) = (&options.select, &options.scope.namespaces);
            let options = rules::Options { select, namespaces, characters: options.characters };
            rules::compile(name, text, &options, network)
        }
        Language::XPath => {
            let goal = xpath::compile(name, text, &options.scope, network);
            let is_guessed = options.language.is_none();
            Ok(vec![if is_guessed { tregex::suspect(text, goal, network) } else { goal }?])
        }
        Language::Tregex => tregex::compile(name, text, options, network),
        Language::Pattern => {
            pattern::compile(name, text, &options.select, &options.scope.namespaces, network)
        }
    }
}
