/**
 * Picks the back end that a URL names. This is the only way from the rest of the product to the
 * back ends and gRPC, so neither is loaded, and no socket opened, until a URL is used.
 */
@NullMarked
package dev.fxfs.internal.cluster.connect;

import org.jspecify.annotations.NullMarked;
