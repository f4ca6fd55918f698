"""The Processing algorithms: parameters in, one call to `jobs`, features out."""
