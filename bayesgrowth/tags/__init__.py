"""From a user's file to checked tags."""

from bayesgrowth.tags.notices import SetAside
from bayesgrowth.tags.reader import read_tags
from bayesgrowth.tags.table import Tags

__all__ = ["SetAside", "Tags", "read_tags"]
