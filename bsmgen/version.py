"""The version of the package, which also goes into every file it writes."""

VERSION = "1.1.0"
