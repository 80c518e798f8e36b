//! The circuit solver.
