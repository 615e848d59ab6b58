//! The identity of a file on Windows. It calls nothing of the system, so it is tested everywhere.

/// The IDs that a file system gives for a file, where they are valid.
#[derive(Clone, Copy)]
pub struct FileId {
    volume: u64,
    /// On ReFS this is not unique, so it counts only where there is no 128-bit ID.
    id_64: Option<u64>,
    id_128: Option<u128>,
}

impl FileId {
    /// A file system gives 0 if it has no such IDs, and all ones if it has no unique one for this
    /// file. Both must be ignored (MS-FSCC 2.1.9 and 2.1.10), also if they were widened with zeros.
    pub fn new(volume: u64, id_64: u64, id_128: Option<u128>) -> Self {
        let is_valid = |id: u128| ![0, u64::MAX.into(), u128::MAX].contains(&id);
        Self {
            volume,
            id_64: is_valid(id_64.into()).then_some(id_64),
            id_128: id_128.filter(|&id| is_valid(id)),
        }
    }

    /// Whether both are of one file, or `None` if the IDs cannot tell.
    pub fn is_same_as(self, other: Self) -> Option<bool> {
        if self.volume != other.volume {
            return Some(false);
        }
        let by_128 = self.id_128.zip(other.id_128).map(|(one, other)| one == other);
        by_128.or(self.id_64.zip(other.id_64).map(|(one, other)| one == other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_valid_ids_decide_and_the_wider_one_first() {
        let compare = |(id_64, id_128), (other_64, other_128)| {
            FileId::new(1, id_64, id_128).is_same_as(FileId::new(1, other_64, other_128))
        };
        assert_eq!(compare((7, Some(7 | 1 << 64)), (7, Some(7 | 2 << 64))), Some(false));
        assert_eq!(compare((u64::MAX, Some(1 << 64)), (u64::MAX, Some(1 << 64))), Some(true));
        assert_eq!(compare((7, Some(1 << 64)), (7, None)), Some(true));
        assert_eq!(compare((7, Some(0)), (8, Some(0))), Some(false));
        for id_64 in [0, u64::MAX] {
            for id_128 in [None, Some(0), Some(u64::MAX.into()), Some(u128::MAX)] {
                assert_eq!(compare((id_64, id_128), (id_64, id_128)), None);
            }
        }
        assert_eq!(FileId::new(1, 7, None).is_same_as(FileId::new(2, 7, None)), Some(false));
    }
}
