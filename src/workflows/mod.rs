//! From files and options to a stored result.
