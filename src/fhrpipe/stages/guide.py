"""The estimate with which a reference is aligned."""

from fhrpipe.stages.nodes import GUIDE as GUIDE
