"""The one model that every format reads into and every analysis starts from."""
