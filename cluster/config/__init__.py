"""The YAML config: its models, and how a file becomes one."""

from cluster.config.loading import load_config
from cluster.config.root import Config

__all__ = ["Config", "load_config"]
