/**
 * The administrative interface of an open file system, for the command and the Java library.
 *
 * <p>{@link dev.fxfs.internal.admin.Admin} takes names and numbers and returns plain records, so
 * its callers need to know nothing of trees, leases or the format. Internal snapshots are neither
 * listed nor reachable by name. The command prints these records as JSON, so the names of their
 * components are promised to scripts.
 */
@NullMarked
package dev.fxfs.internal.admin;

import org.jspecify.annotations.NullMarked;
