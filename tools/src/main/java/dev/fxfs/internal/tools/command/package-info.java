/**
 * What the commands share: the types of a request, and work too large for one command's file.
 *
 * <p>Work on an open file system is a {@link dev.fxfs.internal.tools.command.Request}: a record
 * with one handler, which cannot tell whether it runs in the user's process or in a mount's. So a
 * command behaves the same whether its device is mounted or not. A handler prints nothing and opens
 * none of the user's files, since the mount's process has neither the user's terminal nor the
 * user's rights. Formatting, checking, dumping and restoring need the device to themselves.
 */
@NullMarked
package dev.fxfs.internal.tools.command;

import org.jspecify.annotations.NullMarked;
