"""Every workaround for JAX or XLA. Each is behind a check, and has a plain fallback.

=============  ====================================================================================
`cache`        the folder of stored programs: its place, its size, and what an upgrade leaves there
`compiler`     XLA's options for programs of many small loops
`kernels`      loops over time that a CPU runs as one function
`platform`     which processor computes, and how arrays reach it
`programs`     compiling in the background, and keeping whole programs between runs
=============  ====================================================================================
"""
