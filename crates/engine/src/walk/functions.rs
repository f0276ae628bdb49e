//! The functions of XPath, by the type of their result. Their arguments are already converted.

use arbdb_base::Result;
use arbdb_store::Kind;
use arbdb_syntax::{Expr, Function, Op, Type, number};

use super::{Context, Order, Walker, strings};
use crate::Node;

impl Walker<'_> {
    pub(super) fn boolean_function(
        &mut self,
        function: Function,
        args: &[Expr],
        at: Context,
    ) -> Result<bool> {
        let first = &args[0];
        match (function, first.ty) {
            (Function::Not, _) => return Ok(!self.boolean(first, at)?),
            (Function::Boolean, Type::Nodes) => return self.any(first, at, |_, _| Ok(true)),
            (Function::Boolean, Type::Number) => return Ok(self.number(first, at)?.abs() > 0.0),
            _ => {}
        }
        if let (Function::Boolean, Some(nodes)) = (function, first.converted_nodes()) {
            let Some(node) = self.first(nodes, at)? else { return Ok(false) };
            return Ok(!node.value(&mut self.tree, |piece| Ok(piece.is_empty()))?);
        }
        let text = self.string(first, at)?;
        Ok(match function {
            Function::Boolean => !text.is_empty(),
            Function::Lang => match self.first(&args[1], at)? {
                Some(node) => {
                    self.language(node)?.is_some_and(|own| strings::is_sublanguage(&own, &text))
                }
                None => false,
            },
            Function::Contains => text.contains(&*self.string(&args[1], at)?),
            Function::StartsWith => text.starts_with(&*self.string(&args[1], at)?),
            Function::EndsWith => text.ends_with(&*self.string(&args[1], at)?),
            Function::Matches => self.matches(&text, &args[1..], at)?,
            _ => unreachable!("{function:?} gives no boolean"),
        })
    }

    pub(super) fn number_function(
        &mut self,
        function: Function,
        args: &[Expr],
        at: Context,
    ) -> Result<f64> {
        Ok(match function {
            Function::Position => at.position as f64,
            Function::Last => at.size as f64,
            Function::Count => self.count(&args[0], at)? as f64,
            Function::Sum => {
                let mut sum = 0.0;
                self.nodes(&args[0], at, Order::Document, &mut |walker, node| {
                    sum += walker.number_of(node)?;
                    Ok(true)
                })?;
                sum
            }
            Function::Number => match args[0].ty {
                Type::Nodes => match self.first(&args[0], at)? {
                    Some(node) => self.number_of(node)?,
                    None => f64::NAN,
                },
                Type::Boolean => self.boolean(&args[0], at)?.into(),
                _ => number::parse(&self.string(&args[0], at)?),
            },
            Function::StringLength => self.length(&args[0], at)? as f64,
            Function::Floor => self.number(&args[0], at)?.floor(),
            Function::Ceiling => self.number(&args[0], at)?.ceil(),
            Function::Round => strings::round(self.number(&args[0], at)?),
            _ => unreachable!("{function:?} gives no number"),
        })
    }

    pub(super) fn string_function(
        &mut self,
        function: Function,
        args: &[Expr],
        at: Context,
    ) -> Result<String> {
        let first = &args[0];
        match (function, first.ty) {
            (Function::Concat, _) => {
                return args.iter().try_fold(String::new(), |all, arg| {
                    let all = all + &self.string(arg, at)?;
                    self.check_length(all.len()).map(|()| all)
                });
            }
            (Function::StringJoin, Type::Nodes) => return self.string_join(first, args.get(1), at),
            (_, Type::Nodes) => {
                let Some(node) = self.first(first, at)? else { return Ok(String::new()) };
                return match function {
                    Function::String => self.string_of(node),
                    _ => self.name(function, node),
                };
            }
            (_, Type::Boolean) => return Ok(self.boolean(first, at)?.to_string()),
            (_, Type::Number) => return Ok(number::format(self.number(first, at)?)),
            (_, Type::String) => {}
        }
        let text = self.string(first, at)?;
        Ok(match function {
            Function::SubstringBefore | Function::SubstringAfter => {
                let (before, after) =
                    text.split_once(&*self.string(&args[1], at)?).unwrap_or_default();
                if function == Function::SubstringBefore { before } else { after }.into()
            }
            Function::Substring => {
                let start = self.number(&args[1], at)?;
                let length = args.get(2).map(|length| self.number(length, at)).transpose()?;
                strings::substring(&text, start, length).into()
            }
            Function::Translate => {
                strings::translate(&text, &self.string(&args[1], at)?, &self.string(&args[2], at)?)
            }
            Function::NormalizeSpace => strings::normalize_space(&text),
            Function::LowerCase => text.to_lowercase(),
            Function::StringJoin => text.into_owned(),
            _ => unreachable!("{function:?} gives no string"),
        })
    }

    fn count(&mut self, nodes: &Expr, at: Context) -> Result<u64> {
        if let Op::Marked { mark, in_document: true } = nodes.op {
            let document = self.document(at.node)?;
            return self.count_marked(mark, document);
        }
        if let Some(count) = self.count_along(nodes, at.node)? {
            return Ok(count);
        }
        let mut count = 0;
        self.nodes(nodes, at, Order::Document, &mut |_, _| {
            count += 1;
            Ok(true)
        })?;
        Ok(count)
    }

    fn length(&mut self, text: &Expr, at: Context) -> Result<usize> {
        let Some(nodes) = text.converted_nodes() else {
            return Ok(self.string(text, at)?.chars().count());
        };
        let mut length = 0;
        if let Some(node) = self.first(nodes, at)? {
            node.value(&mut self.tree, |piece| {
                length += piece.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
                Ok(true)
            })?;
        }
        Ok(length)
    }

    fn string_join(
        &mut self,
        nodes: &Expr,
        separator: Option<&Expr>,
        at: Context,
    ) -> Result<String> {
        let separator =
            separator.map(|text| self.string(text, at)).transpose()?.unwrap_or_default();
        let (mut all, mut before) = (String::new(), "");
        self.nodes(nodes, at, Order::Document, &mut |walker, node| {
            all += std::mem::replace(&mut before, &separator);
            all += &walker.string_of(node)?;
            walker.check_length(all.len()).map(|()| true)
        })?;
        Ok(all)
    }

    fn name(&mut self, part: Function, node: Node) -> Result<String> {
        if let Some((prefix, _)) = node.namespace(&mut self.tree)? {
            return Ok(if part == Function::NamespaceUri { "" } else { prefix }.into());
        }
        let label = self.tree.label(node.id())?;
        let name = match part {
            _ if !matches!(label.kind, Kind::Element | Kind::Attribute | Kind::Instruction) => "",
            Function::NamespaceUri => &label.uri,
            Function::LocalName => label.local_name(),
            _ => &label.name,
        };
        Ok(name.into())
    }

    /// The nearest `xml:lang`.
    fn language(&mut self, node: Node) -> Result<Option<String>> {
        let mut element = Some(node.id());
        while let Some(id) = element {
            let mut child = self.tree.first_child(id)?;
            while let Some(attribute) = child {
                let label = self.tree.label(attribute)?;
                if label.kind != Kind::Attribute {
                    break;
                }
                if label.name == "xml:lang" {
                    return self.string_of(Node::stored(attribute)).map(Some);
                }
                child = self.tree.next_sibling(attribute)?;
            }
            element = self.tree.parent(id)?;
        }
        Ok(None)
    }

    /// `matches` with a pattern or flags that are computed.
    fn matches(&mut self, text: &str, args: &[Expr], at: Context) -> Result<bool> {
        use arbdb_base::{Error, ErrorKind};
        let pattern = self.string(&args[0], at)?;
        let flags =
            args.get(1).map(|flags| self.string(flags, at)).transpose()?.unwrap_or_default();
        let held = match self.memo.regex.take().filter(|held| held.0 == pattern && held.1 == flags)
        {
            Some(held) => held,
            None => {
                let regex = arbdb_syntax::regex(&pattern, &flags).map_err(|why| {
                    let start: String = pattern.chars().take(60).collect();
                    Error::new(ErrorKind::Query, format!("matches(…, {start:?}): {why}"))
                })?;
                (pattern.into_owned(), flags.into_owned(), regex)
            }
        };
        Ok(self.memo.regex.insert(held).2.is_match(text.as_bytes()))
    }
}
