"""The three models of moults of Zhang & Yao 2018."""
