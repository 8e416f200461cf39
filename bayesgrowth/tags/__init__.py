"""From a user's file to checked tags."""

from bayesgrowth.tags.reader import read_tags
from bayesgrowth.tags.table import Tags
from bayesgrowth.tags.unused import SetAside

__all__ = ["SetAside", "Tags", "read_tags"]
