"""Speed and accuracy beside ducc0 and SHTns. Run `python -m benchmarks` from the checkout."""
