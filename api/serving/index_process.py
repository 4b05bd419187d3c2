"""The process that builds and removes indexes for a server."""

from api.serving.background_process import carry_out
from projections.indexes.building import build_indexes

if __name__ == "__main__":
    carry_out("An index's process failed", build_indexes)
