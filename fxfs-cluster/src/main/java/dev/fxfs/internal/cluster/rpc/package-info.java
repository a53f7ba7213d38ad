/**
 * gRPC as both back ends use it: connections, TLS, and error messages.
 *
 * <p>Nothing here repeats a request. One that failed may have reached its server, and only the back
 * end knows whether sending it again is safe.
 */
@NullMarked
package dev.fxfs.internal.cluster.rpc;

import org.jspecify.annotations.NullMarked;
