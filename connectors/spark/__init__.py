"""Exact decomposition of graphs whose cliques outgrow one machine. It needs the extra `spark`."""
