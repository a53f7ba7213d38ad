/**
 * Checks on real mounts that programs see what they would on ext4.
 *
 * <p>docs/compatibility.md has the commands of pjdfstest, fsx and fsstress. These further checks
 * are made by hand, each followed by {@code fxfs fsck --data}:
 *
 * <ul>
 *   <li>fsx with {@code -o writeback_cache}, in overwrite mode, with {@code --driver jnr-fuse}, and
 *       with direct I/O: {@code -Z -A -r 4096 -w 4096 -t 4096 -l 8m -o 1m}.
 *   <li>{@code rsync -aHAXS} of a tree with every kind of file and attribute, and again with {@code
 *       -nic --delete} after a remount.
 *   <li>Eight {@code sqlite3} processes that write one table, with a WAL and with a rollback
 *       journal.
 *   <li>{@code stress-ng --temp-path DIR --STRESSOR 2 --verify -t 5} for each stressor that acts
 *       only on files, in a chroot in the mount, with {@code sync} redirected to {@code syncfs}.
 *   <li>{@code fio --name=j --directory=DIR --verify=crc32c --verify_fatal=1} with each job below,
 *       and again with {@code --verify_only} after a remount.
 * </ul>
 *
 * <pre>
 * --ioengine=psync --rw=write --bs=1M --size=256M
 * --ioengine=psync --rw=randwrite --bsrange=512-128k --bs_unaligned --size=32M --numjobs=4
 * --ioengine=psync --rw=randrw --bs=16k --fsync=32 --fallocate=none --size=32M --numjobs=4
 * --ioengine=libaio --direct=1 --iodepth=16 --rw=randwrite --bs=4k --size=64M
 * --ioengine=mmap --rw=randwrite --bs=4k --size=64M
 * </pre>
 */
package dev.fxfs.internal.tools.semantics;
