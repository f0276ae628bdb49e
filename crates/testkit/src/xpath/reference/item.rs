//! Items, and what they convert to.

use std::cmp::Ordering;

use arbdb_syntax::xpath::{Axis, Comparison};

use super::forest::{Forest, Kind, NodeId};

#[derive(Clone, Debug)]
pub enum Item {
    Node(NodeId),
    String(String),
    /// The value of a node: a string, except to `min` and `max`.
    Text(String),
    Number(f64),
    Boolean(bool),
    /// `None` is null.
    Map(Vec<(String, Option<Item>)>),
    Array(Vec<Option<Item>>),
}

pub(super) const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

pub(super) fn parse_number(text: &str) -> f64 {
    match text.trim_matches(SPACES) {
        // Rust also reads words, such as `infinity`.
        text if text.chars().all(|c| c.is_ascii_digit() || "+-.eE".contains(c)) => {
            text.parse().unwrap_or(f64::NAN)
        }
        _ => f64::NAN,
    }
}

fn print_number(number: f64) -> String {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        0.0 => "0".into(),
        _ => number.to_string(),
    }
}

pub(super) fn truth(items: &[Item]) -> bool {
    match items.first() {
        None => false,
        Some(Item::String(text) | Item::Text(text)) => !text.is_empty(),
        Some(Item::Number(number)) => *number != 0.0 && !number.is_nan(),
        Some(Item::Boolean(truth)) => *truth,
        Some(Item::Node(_) | Item::Map(_) | Item::Array(_)) => true,
    }
}

fn holds(comparison: Comparison, order: Option<Ordering>) -> bool {
    match comparison {
        Comparison::Equal => order.is_some_and(Ordering::is_eq),
        Comparison::Unequal => !order.is_some_and(Ordering::is_eq),
        Comparison::Less => order.is_some_and(Ordering::is_lt),
        Comparison::AtMost => order.is_some_and(Ordering::is_le),
        Comparison::Greater => order.is_some_and(Ordering::is_gt),
        Comparison::AtLeast => order.is_some_and(Ordering::is_ge),
    }
}

impl Forest {
    pub fn string(&self, item: &Item) -> String {
        match item {
            Item::Node(id) => self.node(*id).value.clone(),
            Item::String(text) | Item::Text(text) => text.clone(),
            Item::Number(number) => print_number(*number),
            Item::Boolean(truth) => truth.to_string(),
            Item::Map(_) | Item::Array(_) => String::new(),
        }
    }

    pub(super) fn number(&self, item: &Item) -> f64 {
        match item {
            Item::Number(number) => *number,
            Item::Boolean(truth) => f64::from(*truth),
            _ => parse_number(&self.string(item)),
        }
    }

    pub(super) fn first_string(&self, items: &[Item]) -> String {
        items.first().map_or(String::new(), |item| self.string(item))
    }

    pub(super) fn first_number(&self, items: &[Item]) -> f64 {
        items.first().map_or(f64::NAN, |item| self.number(item))
    }

    /// An item or null, as JSON Lines have it.
    pub fn json(&self, item: Option<&Item>) -> String {
        // JSON has two spellings for these two, and Arb takes the long one.
        let quoted = |text: &str| {
            let json = serde_json::Value::from(text).to_string();
            let long = |part: &str| part.replace("\\b", "\\u0008").replace("\\f", "\\u000c");
            json.split("\\\\").map(long).collect::<Vec<_>>().join("\\\\")
        };
        match item {
            None => "null".into(),
            Some(Item::Number(number)) if !number.is_finite() => "null".into(),
            Some(item @ (Item::Number(_) | Item::Boolean(_))) => self.string(item),
            Some(Item::Array(members)) => {
                let members: Vec<_> = members.iter().map(|each| self.json(each.as_ref())).collect();
                format!("[{}]", members.join(","))
            }
            Some(Item::Map(entries)) => {
                let entry = |(key, value): &(String, Option<Item>)| {
                    format!("{}:{}", quoted(key), self.json(value.as_ref()))
                };
                format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(","))
            }
            Some(item) => quoted(&self.string(item)),
        }
    }

    /// `=` and its kin, on one item of each side.
    pub(super) fn compare(&self, how: Comparison, left: &Item, right: &Item) -> bool {
        if !matches!(how, Comparison::Equal | Comparison::Unequal) {
            return holds(how, self.number(left).partial_cmp(&self.number(right)));
        }
        let beside_boolean = |item: &Item| truth(std::slice::from_ref(item));
        match (left, right) {
            (Item::Boolean(_), _) | (_, Item::Boolean(_)) => {
                holds(how, beside_boolean(left).partial_cmp(&beside_boolean(right)))
            }
            _ => self.compare_values(how, left, right),
        }
    }

    /// `eq` and its kin.
    pub(super) fn compare_values(&self, how: Comparison, left: &Item, right: &Item) -> bool {
        let order = match (left, right) {
            (Item::Number(_), _) | (_, Item::Number(_)) => {
                self.number(left).partial_cmp(&self.number(right))
            }
            _ => self.string(left).partial_cmp(&self.string(right)),
        };
        holds(how, order)
    }

    /// The order of `sort`, whose equals are those of `distinct-values`.
    pub(super) fn order(&self, left: &Item, right: &Item) -> Ordering {
        let key = |item: &Item| match item {
            Item::Boolean(truth) => (0, f64::from(*truth), String::new()),
            Item::Number(number) if number.is_nan() => (1, 0.0, String::new()),
            Item::Number(number) => (2, *number, String::new()),
            _ => (3, 0.0, self.string(item)),
        };
        key(left).partial_cmp(&key(right)).unwrap()
    }

    pub(super) fn deep_equal(&self, left: Option<&Item>, right: Option<&Item>) -> bool {
        let (Some(left), Some(right)) = (left, right) else {
            return left.is_none() && right.is_none();
        };
        let is_atom = |item: &Item| !matches!(item, Item::Node(_) | Item::Map(_) | Item::Array(_));
        match (left, right) {
            (Item::Node(left), Item::Node(right)) => self.nodes_equal(*left, *right),
            (Item::Array(left), Item::Array(right)) => {
                left.len() == right.len()
                    && left.iter().zip(right).all(|(l, r)| self.deep_equal(l.as_ref(), r.as_ref()))
            }
            (Item::Map(left), Item::Map(right)) => {
                let is_matched = |(key, value): &(String, Option<Item>)| {
                    let mut others = right.iter().filter(|other| other.0 == *key);
                    others.any(|other| self.deep_equal(value.as_ref(), other.1.as_ref()))
                };
                left.len() == right.len() && left.iter().all(is_matched)
            }
            _ => is_atom(left) && is_atom(right) && self.order(left, right).is_eq(),
        }
    }

    fn nodes_equal(&self, left: NodeId, right: NodeId) -> bool {
        let head = |id| {
            let node = self.node(id);
            (node.kind, &node.uri, node.local_name(), &node.value)
        };
        let attributes = |id| self.along(Axis::Attribute, id).into_iter().map(head);
        let content = |id| {
            let mut children = self.along(Axis::Child, id);
            children.retain(|&id| matches!(self.node(id).kind, Kind::Element | Kind::Text));
            children
        };
        head(left) == head(right)
            && attributes(left).count() == attributes(right).count()
            && attributes(left).all(|one| attributes(right).any(|other| one == other))
            && content(left).len() == content(right).len()
            && content(left).into_iter().zip(content(right)).all(|(l, r)| self.nodes_equal(l, r))
    }
}
