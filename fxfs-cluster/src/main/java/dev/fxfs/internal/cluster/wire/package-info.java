/**
 * The methods and messages of etcd, PD and TiKV that the back ends use. The messages are generated
 * from {@code src/main/protobuf}.
 *
 * <p>A field with a wrong number would be skipped in silence. So the tests' servers do not use
 * these messages: they are real, or use those of TiKV's own Java client.
 */
@NullMarked
package dev.fxfs.internal.cluster.wire;

import org.jspecify.annotations.NullMarked;
