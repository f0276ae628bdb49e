//! The primitive functions that give booleans and names. Their arguments are already converted.

use arbdb_base::Result;
use arbdb_base::number::NumberReader;
use arbdb_plan::functions::strings;
use arbdb_plan::{Expr, Function, Type, ValueTest};
use arbdb_store::{Kind, Label, Node, NodeId};
use arbdb_value::Value;

use super::convert::truth;
use super::text::Computed;
use super::{Context, Walker};
use crate::pieces::Pieces;
use crate::values::matcher::{self, Matcher};

/// The most parents for which a position is remembered.
const POSITIONS: usize = 1 << 14;

impl<'a> Walker<'a> {
    pub(super) fn boolean_function(
        &mut self,
        function: Function,
        args: &[Expr],
        at: Context,
    ) -> Result<bool> {
        let first = &args[0];
        match (function, first.ty) {
            (Function::Not, _) => return Ok(!self.boolean(first, at)?),
            (Function::Boolean, Type::Nodes) | (Function::Exists, _) => {
                return self.any_item(first, at, |_, _| Ok(true));
            }
            (Function::Boolean, ty) if ty != Type::String => {
                return Ok(truth(&self.first_item(first, at)?));
            }
            _ => {}
        }
        let test = match function {
            Function::Boolean => {
                return Ok(!Computed(self, first, at).read(|piece| Ok(piece.is_empty()))?);
            }
            Function::Lang => {
                let Some(node) = self.first(&args[1], at)? else { return Ok(false) };
                let (own, wanted) = (self.language(node)?, self.string(first, at)?);
                return Ok(own.is_some_and(|own| strings::is_sublanguage(&own, &wanted)));
            }
            Function::Matches => return self.matches(args, at),
            Function::Contains => ValueTest::Contains,
            Function::StartsWith => ValueTest::StartsWith,
            Function::EndsWith => ValueTest::EndsWith,
            _ => unreachable!("{function:?} gives no boolean"),
        };
        let test = test(self.string(&args[1], at)?.into_owned());
        Matcher::new(&test, &self.on.resources).passes_text(&mut Computed(self, first, at))
    }

    /// The number that a string spells.
    pub(super) fn number_in(&mut self, text: &Expr, at: Context) -> Result<f64> {
        matcher::number(&mut Computed(self, text, at), &mut NumberReader::default())
    }

    pub(super) fn name(&mut self, part: Function, node: Node) -> Result<&'a str> {
        if let Some((prefix, _)) = node.namespace(&mut self.tree)? {
            return Ok(if part == Function::NamespaceUri { "" } else { prefix });
        }
        let label = self.tree.label(node.id())?;
        Ok(match part {
            _ if !matches!(label.kind, Kind::Element | Kind::Attribute | Kind::Instruction) => "",
            Function::NamespaceUri => &label.uri,
            Function::LocalName => label.local_name(),
            _ => &label.name,
        })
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
                    return self.string_of(&Value::Node(Node::stored(attribute))).map(Some);
                }
                child = self.tree.next_sibling(attribute)?;
            }
            element = self.tree.parent(id)?;
        }
        Ok(None)
    }

    /// `matches` with a pattern or flags that are computed.
    fn matches(&mut self, args: &[Expr], at: Context) -> Result<bool> {
        let regex = self.call(args, at, |args| args.regex(1, 2))?;
        let resources = &self.on.resources;
        matcher::matches(&mut Computed(self, &args[0], at), &regex, &mut Vec::new(), resources)
    }

    /// The position of `id` among the siblings that have its kind and name. It counts on from an
    /// earlier one, since numbering a million records is common.
    pub(super) fn position_of(&mut self, id: NodeId) -> Result<u64> {
        fn name(label: &Label) -> (Kind, &str, &str) {
            let is_named = matches!(label.kind, Kind::Element | Kind::Instruction);
            (label.kind, &label.uri, if is_named { label.local_name() } else { "" })
        }
        let own = name(self.tree.label(id)?);
        let key = (self.tree.parent(id)?, self.tree.symbol(id)?.label());
        let (known, position) = self.memo.positions.get(&key).copied().unwrap_or((0, 1));
        let mut between = 0;
        let mut next = self.tree.previous_sibling(id.max(known))?;
        while let Some(sibling) = next.filter(|&sibling| sibling >= id.min(known)) {
            self.tick()?;
            between += u64::from(name(self.tree.label(sibling)?) == own);
            next = self.tree.previous_sibling(sibling)?;
        }
        let position = if known <= id { position + between } else { position - between };
        if self.memo.positions.len() > POSITIONS {
            self.memo.positions.clear();
        }
        // Short lists of siblings are as quick to count again.
        if known > 0 || position > 2 {
            self.memo.positions.insert(key, (id, position));
        }
        Ok(position)
    }
}
