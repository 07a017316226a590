"""The tables, the summary and the exchange files of a result that holds a source."""
