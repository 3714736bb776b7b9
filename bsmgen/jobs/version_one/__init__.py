"""Reading the prepared runs of layout 1, in which one set of tables served the hard process and the decays."""
