"""Where readings come from. Every source yields the same batches of `Readings`."""
