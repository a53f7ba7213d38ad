/**
 * Charges objects to their volume, user, group and project, and holds each to its limit.
 *
 * <p>A charge changes in the transaction that changes its object, so it is exact after a crash. A
 * limit is checked under the commit lock, so writers that race cannot pass it together. A volume
 * that never had a limit keeps no charges and pays nothing for them.
 *
 * <p>Each object that has a name records the project that its names put it in, unless it lies below
 * a directory that is listed as pending. Whoever changes the project of a directory with entries
 * lists it in the same transaction. Without that, a rename or a crash would leave files uncharged.
 */
@NullMarked
package dev.fxfs.internal.store.quota;

import org.jspecify.annotations.NullMarked;
