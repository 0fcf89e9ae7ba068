"""The settings of every stage. Planning a run reads them, so none imports a numerical library."""
