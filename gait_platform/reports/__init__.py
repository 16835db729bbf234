"""Everything that draws or renders: the blocks and charts of a report, and its HTML pages."""
