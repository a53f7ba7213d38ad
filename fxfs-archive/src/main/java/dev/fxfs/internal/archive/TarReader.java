package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.apache.commons.compress.archivers.zip.ZipEncoding;
import org.apache.commons.compress.archivers.zip.ZipEncodingHelper;
import org.jspecify.annotations.Nullable;

/**
 * Steps through the members of a decompressed archive, as GNU tar does. The stream of Commons
 * Compress would lose pax values that are not UTF-8, refuse GNU's sparse files from 8 GiB on and
 * many an odd header, and not tell whether an archive had its closing block.
 *
 * <p>Throws {@link EOFException} if the archive is cut short, and another {@link IOException} or an
 * {@link IllegalArgumentException} if it is malformed.
 *
 * <p>An import keeps some things that GNU tar drops: the time of a directory that the archive
 * returns to, extended attributes in a global header, device numbers in V7, and a hole that a
 * sparse file's map leaves out at its end. A directory without an entry inherits set-gid from the
 * one above.
 */
final class TarReader {
  static final int RECORD_BYTES = TarConstants.DEFAULT_RCDSIZE;

  /** Decodes names to one character for each byte. */
  static final ZipEncoding BYTES = ZipEncodingHelper.getZipEncoding(ISO_8859_1);

  /** The limit for one member's headers, which hold its extended attributes and its sparse map. */
  private static final int MAX_HEADER_BYTES = 8 << 20;

  /** More than tar pads its last block with, even for a tape. */
  private static final int MAX_PADDING_BYTES = 4 << 20;

  /** Links, devices, directories and pipes. They have no data, whatever size their header gives. */
  private static final String TYPES_WITHOUT_DATA = "123456";

  /** The data of the map's ranges follow, one after another. */
  record Member(TarHeader header, PaxHeader pax, long sizeBytes, DataMap map) {
    String name() {
      return pax.path("GNU.sparse.name").or(() -> pax.path("path")).orElseGet(header::name);
    }

    String linkName() {
      return pax.path("linkpath").orElseGet(header::linkName);
    }
  }

  private final InputStream in;
  private PaxHeader global = new PaxHeader();
  private long positionBytes;
  private long memberEnd;
  private boolean closed;

  /**
   * Whether {@link TarSink} wrote the archive. It leaves out the closing block only if it fails.
   */
  private boolean isExport;

  TarReader(InputStream in) {
    this.in = in;
  }

  /**
   * False if the archive just ended after a member, or if other data follows its closing block.
   * Some programs write it so, but it may also have been truncated or damaged there.
   */
  boolean metClosingBlock() {
    return closed;
  }

  /** Returns null at the end of the archive, after reading the stream to its end. */
  @Nullable Member next() throws IOException {
    skipTo(memberEnd);
    skipPadding();
    // Of each kind of extended header the last one counts, and pax wins over GNU's long names.
    PaxHeader longNames = new PaxHeader();
    PaxHeader local = new PaxHeader();
    long start = positionBytes;
    boolean inMember = false;
    for (byte[] record = nextHeader(false); record != null; record = nextHeader(inMember)) {
      TarHeader header = new TarHeader(record);
      if ("xXgLK".indexOf(header.type()) < 0) {
        longNames.addAll(global);
        longNames.addAll(local);
        return member(header, record, longNames);
      }
      isExport |= start == 0 && header.name().equals(TarSink.PAX_HEADER_NAME);
      long sizeBytes = header.sizeBytes();
      require(
          sizeBytes >= 0 && sizeBytes <= MAX_HEADER_BYTES - (positionBytes - start),
          "a member's headers take more than 8 MiB");
      String text = new String(read((int) sizeBytes), ISO_8859_1);
      switch (header.type()) {
        case 'L' -> longNames.put("path", text);
        case 'K' -> longNames.put("linkpath", text);
        case 'g' -> global = PaxHeader.parse(text);
        default -> local = PaxHeader.parse(text);
      }
      inMember |= header.type() != 'g';
    }
    return null;
  }

  private byte @Nullable [] nextHeader(boolean inMember) throws IOException {
    skipPadding();
    boolean isFirst = positionBytes == 0;
    byte[] record = in.readNBytes(RECORD_BYTES);
    positionBytes += record.length;
    boolean isWhole = record.length == RECORD_BYTES;
    if (TarHeader.isAt(record, 0)) {
      return record;
    } else if (firstNonZero(record) < 0 && isWhole) {
      closed = readTail(isFirst) && !inMember;
      return null;
    } else if (isFirst) {
      throw notAnArchive();
    } else if (firstNonZero(record) < 0 && !inMember && !isExport) {
      return null;
    }
    throw isWhole ? new IOException("a header's checksum is wrong") : new EOFException();
  }

  /**
   * Throws unless the record of zeros just read can be the end. Damaged archives, unfinished
   * downloads and many disk images have such records too, and GNU tar drops the rest of them
   * unseen. Reading on also verifies the compressor's checksum, and lets a pipe's writer finish.
   *
   * @return false if a trailer follows
   */
  private boolean readTail(boolean isFirst) throws IOException {
    byte[] tail = in.readNBytes(MAX_PADDING_BYTES + 1);
    int zeros = firstNonZero(tail);
    // After its two closing records, the rest of an archive's last block may hold anything.
    long restOfBlock = Math.floorMod(-positionBytes, TarConstants.DEFAULT_BLKSIZE);
    boolean isPadding =
        zeros < 0
            ? tail.length <= MAX_PADDING_BYTES
            : zeros >= RECORD_BYTES && tail.length == restOfBlock;
    if (isPadding) {
      return true;
    } else if (isFirst) {
      throw notAnArchive();
    }
    require(zeros >= 0, "more than 4 MiB of zeros follow, so that entry may not be whole");
    // A short trailer, such as a signature, is no part of the tree.
    boolean isTrailer = zeros >= RECORD_BYTES && tail.length <= MAX_PADDING_BYTES;
    for (int at = 0; isTrailer && at < tail.length; at += RECORD_BYTES) {
      isTrailer = !TarHeader.isAt(tail, at);
    }
    require(isTrailer, "data follows a closing block; if archives were joined, import each");
    return false;
  }

  /** Returns -1 if all are zero. */
  private static int firstNonZero(byte[] bytes) {
    return Arrays.mismatch(bytes, new byte[bytes.length]);
  }

  private static FxfsException notAnArchive() {
    return new FxfsException(ErrorCode.INVALID, "it is neither a directory nor a tar archive");
  }

  private Member member(TarHeader header, byte[] record, PaxHeader pax) throws IOException {
    boolean hasData = TYPES_WITHOUT_DATA.indexOf(header.type()) < 0;
    long storedBytes = hasData ? pax.number("size").orElseGet(header::sizeBytes) : 0;
    DataMap map = new DataMap();
    long sizeBytes =
        pax.number("GNU.sparse.realsize")
            .or(() -> pax.number("GNU.sparse.size"))
            .orElse(storedBytes);
    boolean hasRangeRecords = header.type() == 'S';
    if (hasRangeRecords) {
      sizeBytes = header.realSizeBytes();
      readRangeRecords(record, header.ranges(), map);
    }
    memberEnd = positionBytes + storedBytes;
    if (pax.get("GNU.sparse.major").equals(Optional.of("1"))) {
      for (long count = readNumber(); count > 0; count--) {
        add(readNumber(), readNumber(), map);
      }
      skipPadding();
    } else if (pax.get(PaxHeader.SPARSE_MAP).isPresent()) {
      String[] numbers = pax.get(PaxHeader.SPARSE_MAP).get().split(",", -1);
      for (int i = 0; i + 1 < numbers.length; i += 2) {
        add(Long.parseLong(numbers[i]), Long.parseLong(numbers[i + 1]), map);
      }
    } else if (!hasRangeRecords) {
      add(0, storedBytes, map);
    }
    require(
        map.end() <= sizeBytes && map.dataBytes() == memberEnd - positionBytes,
        "a member's sizes disagree");
    return new Member(header, pax, sizeBytes, map);
  }

  private void readRangeRecords(byte[] header, TarHeader.@Nullable Ranges inHeader, DataMap map)
      throws IOException {
    boolean more = inHeader == null || addRanges(header, inHeader, map);
    while (more) {
      more = addRanges(read(RECORD_BYTES), TarHeader.Ranges.IN_EXTENSION, map);
    }
  }

  /** Returns whether a further record of ranges follows. */
  private static boolean addRanges(byte[] record, TarHeader.Ranges ranges, DataMap map)
      throws IOException {
    for (int i = 0; i < ranges.count(); i++) {
      add(ranges.offsetBytes(record, i), ranges.lengthBytes(record, i), map);
    }
    return record[ranges.moreAt()] != 0;
  }

  private static void add(long offsetBytes, long lengthBytes, DataMap map) throws IOException {
    if (lengthBytes != 0) {
      require(
          offsetBytes >= map.end() && offsetBytes + lengthBytes > offsetBytes,
          "a member's ranges are out of order");
      require(
          map.count() + 1 < DataMap.MAX_RANGES,
          "a member has " + DataMap.MAX_RANGES + " ranges or more");
      map.add(offsetBytes, offsetBytes + lengthBytes);
    }
  }

  private long readNumber() throws IOException {
    StringBuilder digits = new StringBuilder();
    for (byte next = read(1)[0]; next != '\n'; next = read(1)[0]) {
      require(digits.append((char) next).length() < 20, "a sparse file's map is malformed");
    }
    return Long.parseLong(digits.toString());
  }

  private byte[] read(int lengthBytes) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(lengthBytes);
    read(bytes);
    return bytes.array();
  }

  /** Fills a buffer that has an array. */
  void read(ByteBuffer into) throws IOException {
    int length = into.remaining();
    if (in.readNBytes(into.array(), into.arrayOffset() + into.position(), length) < length) {
      throw new EOFException();
    }
    into.position(into.limit());
    positionBytes += length;
  }

  private void skipPadding() throws IOException {
    skipTo(positionBytes + Math.floorMod(-positionBytes, RECORD_BYTES));
  }

  /** Skips by reading, since a seek past the end of a file reports no error. */
  private void skipTo(long offsetBytes) throws IOException {
    while (positionBytes < offsetBytes) {
      read(ByteBuffer.allocate((int) Math.min(offsetBytes - positionBytes, 64 << 10)));
    }
  }

  private static void require(boolean condition, String otherwise) throws IOException {
    if (!condition) {
      throw new IOException(otherwise);
    }
  }
}
