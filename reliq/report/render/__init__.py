"""A document as LaTeX, Markdown, HTML or plain text."""
