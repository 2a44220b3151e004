"""The nonstat-fast command."""
