"""Four published studies, regenerated. Each module's `tables` yields a title, headers and rows."""
