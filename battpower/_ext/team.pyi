"""Only other kernels call it, through team.pxd."""
