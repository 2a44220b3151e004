"""From a file to a verdict: the reader, the statistics and the report.

It is built on the kernel's API, which never imports it.
"""
