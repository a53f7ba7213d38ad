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
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveStructSparse;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.apache.commons.compress.archivers.tar.TarUtils;
import org.apache.commons.compress.archivers.zip.ZipEncoding;
import org.apache.commons.compress.archivers.zip.ZipEncodingHelper;
import org.jspecify.annotations.Nullable;

/**
 * Steps through the members of a decompressed archive. Commons Compress decodes the headers. Its
 * own stream would lose pax values that are not UTF-8, refuse GNU's sparse files from 8 GiB on, and
 * not tell whether an archive had its closing block.
 *
 * <p>Throws {@link EOFException} if the archive is cut short, and another {@link IOException} or an
 * {@link IllegalArgumentException} if it is malformed.
 */
final class TarReader {
  static final int RECORD_BYTES = TarConstants.DEFAULT_RCDSIZE;

  /** Decodes names to one character for each byte. */
  static final ZipEncoding BYTES = ZipEncodingHelper.getZipEncoding(ISO_8859_1);

  /** The limit for one member's headers, which hold its extended attributes and its sparse map. */
  private static final int MAX_HEADER_BYTES = 8 << 20;

  /** More than tar pads its last block with, even for a tape. */
  private static final int MAX_PADDING_BYTES = 4 << 20;

  // GNU's own header has a flag for the type, four ranges, a flag for more, and the file's size.
  private static final int TYPE_AT = 156;
  private static final int RANGES_AT = 386;
  private static final int RANGE_BYTES = 24;
  private static final int REAL_SIZE_AT = 483;

  /** The data of the map's ranges follow, one after another. */
  record Member(TarArchiveEntry header, PaxHeader pax, long sizeBytes, DataMap map) {
    String name() {
      return pax.get("GNU.sparse.name").or(() -> pax.get("path")).orElse(header.getName());
    }
  }

  private final InputStream in;
  private final PaxHeader global = new PaxHeader();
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
   * False if the archive just ended after a member. Some programs write it so, but it may also have
   * been truncated there.
   */
  boolean metClosingBlock() {
    return closed;
  }

  /** Returns null at the end of the archive, after reading the stream to its end. */
  @Nullable Member next() throws IOException {
    skipTo(memberEnd);
    skipPadding();
    PaxHeader pax = new PaxHeader();
    pax.addAll(global);
    long start = positionBytes;
    for (byte[] record = nextHeader(start); record != null; record = nextHeader(start)) {
      byte[] plain = record.clone();
      if (record[TYPE_AT] == TarConstants.LF_GNUTYPE_SPARSE) {
        Arrays.fill(plain, RANGES_AT, RECORD_BYTES, (byte) 0);
      }
      TarArchiveEntry header = new TarArchiveEntry(plain, BYTES, /* lenient= */ false);
      if ("xXgLK".indexOf(header.getLinkFlag()) < 0) {
        return member(header, record, pax);
      }
      isExport |= start == 0 && header.getName().equals(TarSink.PAX_HEADER_NAME);
      long used = header.isGlobalPaxHeader() ? global.toBytes().length : 0;
      require(
          header.getSize() <= MAX_HEADER_BYTES - used - (positionBytes - start),
          "a member's headers take more than 8 MiB");
      String text = new String(read((int) header.getSize()), ISO_8859_1);
      if (header.isGNULongNameEntry() || header.isGNULongLinkEntry()) {
        pax.put(header.isGNULongNameEntry() ? "path" : "linkpath", text.split("\0", 2)[0]);
      } else {
        pax.parse(text);
        if (header.isGlobalPaxHeader()) {
          global.parse(text);
        }
      }
    }
    return null;
  }

  private byte @Nullable [] nextHeader(long memberStart) throws IOException {
    skipPadding();
    boolean isFirst = positionBytes == 0;
    byte[] record = in.readNBytes(RECORD_BYTES);
    positionBytes += record.length;
    if (record.length == 0 && positionBytes == memberStart && !isFirst && !isExport) {
      return null;
    } else if (Arrays.equals(record, new byte[RECORD_BYTES])) {
      String error = tailError();
      if (error == null) {
        closed = true;
        return null;
      } else if (!isFirst) {
        throw new IOException(error);
      }
    } else if (record.length == RECORD_BYTES && hasChecksum(record)) {
      return record;
    }
    if (isFirst) {
      throw new FxfsException(ErrorCode.INVALID, "it is neither a directory nor a tar archive");
    }
    throw record.length < RECORD_BYTES
        ? new EOFException()
        : new IOException("a header's checksum is wrong");
  }

  /**
   * Returns why the record of zeros just read is not the end, or null if it is. Damaged archives,
   * unfinished downloads and many disk images have such records too. Reading on also verifies the
   * compressor's checksum, and lets a pipe's writer finish.
   */
  private @Nullable String tailError() throws IOException {
    byte[] tail = in.readNBytes(MAX_PADDING_BYTES + 1);
    int zeros = Arrays.mismatch(tail, new byte[tail.length]);
    if (zeros < 0) {
      return tail.length > MAX_PADDING_BYTES
          ? "more than 4 MiB of zeros follow, so that entry may not be whole"
          : null;
    }
    // After its two closing records, the rest of an archive's last block may hold anything.
    long restOfBlock = Math.floorMod(-positionBytes, TarConstants.DEFAULT_BLKSIZE);
    return zeros >= RECORD_BYTES && tail.length == restOfBlock
        ? null
        : "data follows a closing block; if archives were joined, import each";
  }

  private static boolean hasChecksum(byte[] record) {
    try {
      return TarUtils.verifyCheckSum(record);
    } catch (IllegalArgumentException notANumber) {
      return false;
    }
  }

  private Member member(TarArchiveEntry header, byte[] record, PaxHeader pax) throws IOException {
    boolean hasNoData = header.isLink() || header.getLinkFlag() == TarConstants.LF_DIR;
    long storedBytes = hasNoData ? 0 : pax.number("size").orElse(header.getSize());
    DataMap map = new DataMap();
    long sizeBytes =
        pax.number("GNU.sparse.realsize")
            .or(() -> pax.number("GNU.sparse.size"))
            .orElse(storedBytes);
    if (header.isOldGNUSparse()) {
      sizeBytes = TarUtils.parseOctalOrBinary(record, REAL_SIZE_AT, TarConstants.REALSIZELEN_GNU);
      readRangeRecords(record, map);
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
    } else if (!header.isOldGNUSparse()) {
      add(0, storedBytes, map);
    }
    require(
        map.end() <= sizeBytes && map.dataBytes() == memberEnd - positionBytes,
        "a member's sizes disagree");
    return new Member(header, pax, sizeBytes, map);
  }

  private void readRangeRecords(byte[] first, DataMap map) throws IOException {
    byte[] record = first;
    int at = RANGES_AT;
    for (int count = TarConstants.SPARSE_HEADERS_IN_OLDGNU_HEADER;
        ;
        count = TarConstants.SPARSE_HEADERS_IN_EXTENSION_HEADER) {
      for (int i = 0; i < count; i++, at += RANGE_BYTES) {
        TarArchiveStructSparse range = TarUtils.parseSparse(record, at);
        add(range.getOffset(), range.getNumbytes(), map);
      }
      if (record[at] == 0) {
        return;
      }
      record = read(RECORD_BYTES);
      at = 0;
    }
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
