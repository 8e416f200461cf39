"""Which estimators and terms suit which data. Inference asks here, and so need name none itself."""
