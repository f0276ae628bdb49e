//! The binary relations of the tree. Attributes are ordinary first children.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    FirstChild,
    InvFirstChild,
    NextSibling,
    InvNextSibling,
    LastChild,
    InvLastChild,
    /// To the first child that is an element.
    FirstElement,
    InvFirstElement,
    /// From any node to the nearest following sibling that is an element.
    NextElement,
    InvNextElement,
    Child,
    Parent,
    Descendant,
    Ancestor,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
}

impl Move {
    /// Every move, each next to its inverse.
    pub const ALL: [Self; 18] = {
        use Move::*;
        [
            FirstChild,
            InvFirstChild,
            NextSibling,
            InvNextSibling,
            LastChild,
            InvLastChild,
            FirstElement,
            InvFirstElement,
            NextElement,
            InvNextElement,
            Child,
            Parent,
            Descendant,
            Ancestor,
            FollowingSibling,
            PrecedingSibling,
            Following,
            Preceding,
        ]
    };

    #[must_use]
    pub fn inverse(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    /// Whether it leads to later nodes in document order.
    pub fn is_forward(self) -> bool {
        (self as usize).is_multiple_of(2)
    }

    /// Whether it reaches at most one node.
    pub fn is_function(self) -> bool {
        (self as usize) < Self::InvNextElement as usize || self == Self::Parent
    }

    /// The move that is this one taken once or more, if there is such a move.
    pub fn closure(self) -> Option<Self> {
        use Move::*;
        match self {
            NextSibling => Some(FollowingSibling),
            InvNextSibling => Some(PrecedingSibling),
            Child => Some(Descendant),
            Parent => Some(Ancestor),
            Descendant | Ancestor | FollowingSibling | PrecedingSibling | Following | Preceding => {
                Some(self)
            }
            _ => None,
        }
    }
}
