/**
 * What happens to objects inside one transaction: their records, contents, names and charges.
 * Nothing here starts a transaction. Work that needs another one is handed back as a {@link
 * dev.fxfs.internal.store.node.DeferredTask}.
 *
 * <ol>
 *   <li>A transaction collects its locks, blocks and mutations while nothing shared changes, so it
 *       can be dropped and its work run again. It never waits for space or for a lower lock while
 *       it holds one, so it cannot deadlock.
 *   <li>A write goes to new or reserved blocks, and the same transaction drops the old ones. A
 *       crash thus shows the old data or the new. Only overwrite mode gives that up.
 *   <li>A block's checksum is in its extent record, so a lost or misplaced write is caught like a
 *       flipped bit. The object's lock keeps a block from being freed while it is read.
 *   <li>Ids are never reused. The bytes past a file's end are zeros, and a file grows only once
 *       every extent past its end is gone. Otherwise it would show bytes that were cut off.
 *   <li>An entry's key is a hash of its name and is also its offset in a listing, so offsets stay
 *       valid while other entries come and go. A link record leads back from the object, so naming
 *       a damaged file takes no scan.
 *   <li>An object enters the graveyard in the transaction that makes it unreachable. Otherwise a
 *       crash before its deletion would leak its blocks.
 *   <li>A charge changes in the transaction that changes its object, and a limit is checked under
 *       the commit lock. So charges are exact after a crash, and racing writers cannot pass a limit
 *       together.
 *   <li>A transaction decides by the snapshots that it saw, and is rerun if they changed before its
 *       commit. Otherwise it could free a block that a new snapshot needs.
 * </ol>
 *
 * <p>All of a file's gathered writes go into blocks when it is written elsewhere in small pieces,
 * or when its blocks there are punched, reserved or replaced by a clone. They also do, if there is
 * room, once 1,024 other files of the volume have gathered writes since. Their whole blocks go
 * before the open record closes, and at a sync or an unmount, so that the journal gets no copy of
 * them. Work that has met a full disk is rerun without gathering, and overwrites gathered bytes
 * within their record. The rest of their block is paid for: the record counts as at least half a
 * block, and the reserve keeps twice that.
 *
 * <p>A write into a compressed extent leaves parts of it. Each has a reference to all its stored
 * blocks, which are checked then. Data is not compressed if a sample of 512 bytes looks random.
 */
@NullMarked
package dev.fxfs.internal.store.node;

import org.jspecify.annotations.NullMarked;
