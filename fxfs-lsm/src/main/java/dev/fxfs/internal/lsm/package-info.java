/**
 * A log-structured merge tree of byte keys and values. It knows nothing of files or journals: its
 * user stores the layers and says when to flush and compact.
 *
 * <ol>
 *   <li>Each put is in exactly one memtable or file layer, and readers see all of them through one
 *       snapshot. Otherwise a delta that is a sum would count twice, or not at all, while a flush
 *       moves it.
 *   <li>A merge takes layers that are adjacent in age, and drops tombstones only when nothing lies
 *       below. Otherwise old values would return.
 *   <li>A layer is retired only after its last reader. Otherwise that reader would see reused
 *       space.
 *   <li>No file is larger than its bound. Otherwise a full disk could not flush, and so could never
 *       be emptied.
 *   <li>Arrays that are passed in or handed out are shared, so nobody modifies them.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.lsm;

import org.jspecify.annotations.NullMarked;
