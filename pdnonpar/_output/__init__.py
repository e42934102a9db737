"""Summaries, paragraphs and tables, as text, Markdown, LaTeX, HTML and CSV."""
