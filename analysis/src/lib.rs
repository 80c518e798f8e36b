//! Passivity certificates, link margins and tuning.
