"""The benchmark: settings -> chunks -> sweep -> statistics -> results -> tables and figures."""
