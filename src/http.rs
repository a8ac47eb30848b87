//! The HTTP client for the calls that do not go through `az`.

use std::sync::Arc;
use std::time::Duration;

use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig};

pub const MOST_CONNECTIONS: usize = 16;

/// Proxies come from the environment, and certificates from the system.
pub fn client(timeout: Duration) -> Agent {
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum algorithms, but needs only a C compiler"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(provider));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        // A token goes to the address that was checked, and nowhere else.
        .max_redirects(0)
        .max_idle_connections(MOST_CONNECTIONS)
        .max_idle_connections_per_host(MOST_CONNECTIONS)
        .timeout_global(Some(timeout))
        .user_agent(env!("CARGO_PKG_NAME"));
    config.build().new_agent()
}
