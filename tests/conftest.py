# These need large frameworks, and run only when they are named: see make test-adapters.
collect_ignore = ["adapters"]
