"""The relaxation: scaling, first-order steps, the penalty, halting and bounds."""
