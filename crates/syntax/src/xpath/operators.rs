//! The axes and operators of XPath, which the syntax tree and the typed tree share.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Itself,
    Child,
    Attribute,
    Namespace,
    Parent,
    Ancestor,
    AncestorOrSelf,
    Descendant,
    DescendantOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
}

impl Axis {
    /// Whether the nodes on it lie beside those that the next context has there.
    pub fn is_sideways(self) -> bool {
        use Axis::*;
        matches!(self, FollowingSibling | PrecedingSibling | Following | Preceding)
    }

    pub(crate) const NAMES: [(&str, Self); 13] = [
        ("self", Self::Itself),
        ("child", Self::Child),
        ("attribute", Self::Attribute),
        ("namespace", Self::Namespace),
        ("parent", Self::Parent),
        ("ancestor", Self::Ancestor),
        ("ancestor-or-self", Self::AncestorOrSelf),
        ("descendant", Self::Descendant),
        ("descendant-or-self", Self::DescendantOrSelf),
        ("following-sibling", Self::FollowingSibling),
        ("preceding-sibling", Self::PrecedingSibling),
        ("following", Self::Following),
        ("preceding", Self::Preceding),
    ];

    pub fn has_self(self) -> bool {
        matches!(self, Self::Itself | Self::AncestorOrSelf | Self::DescendantOrSelf)
    }

    /// Whether positions count against document order.
    pub fn is_reverse(self) -> bool {
        use Axis::*;
        matches!(self, Ancestor | AncestorOrSelf | PrecedingSibling | Preceding)
    }

    /// Whether a node is reached from one node at most, or is the only one reached. Its position
    /// then does not depend on the context.
    pub fn is_near(self) -> bool {
        matches!(self, Self::Itself | Self::Child | Self::Attribute | Self::Parent)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }

    /// The same comparison with its sides exchanged.
    #[must_use]
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            Self::Equal | Self::Unequal => self,
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::Unequal)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Plus,
    Minus,
    Times,
    Div,
    /// `idiv`
    Quotient,
    Mod,
}

impl Operator {
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Plus => left + right,
            Self::Minus => left - right,
            Self::Times => left * right,
            Self::Div => left / right,
            Self::Quotient => (left / right).trunc(),
            Self::Mod => left % right,
        }
    }
}
