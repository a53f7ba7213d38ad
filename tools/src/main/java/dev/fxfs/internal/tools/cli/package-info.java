/**
 * The commands. Each has one file, {@code NameCommand}, with its options, its requests and their
 * handlers, and its output, and one line in {@link dev.fxfs.internal.tools.cli.Commands}.
 *
 * <p>Results go to standard output and messages to standard error. A failure is one line. Text from
 * a user or a device reaches either stream only through {@link
 * dev.fxfs.internal.tools.cli.Terminal}, which escapes it, so that a label or a file name cannot
 * forge a line or drive the terminal.
 */
@NullMarked
package dev.fxfs.internal.tools.cli;

import org.jspecify.annotations.NullMarked;
