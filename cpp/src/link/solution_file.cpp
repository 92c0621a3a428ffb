#include "solution_file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fpde/solution.hpp>
#include <fstream>
#include <new>
#include <numeric>
#include <random>

#include "envelope.hpp"
#include "json.hpp"

namespace fpde::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kWord = sizeof(double);
constexpr std::array<char, kWord> kMagic = {'\x89', 'F', 'P', 'D', 'E', 'u', '\r', '\n'};
constexpr std::array<char, kWord> kSpeciesMagic = {'\x89', 'F', 'P', 'D', 'E', 's', '\r', '\n'};
/// The version that is written, and the newest that is read.
constexpr std::uint32_t kVersion = 2, kNewestVersion = 3;
constexpr Index kLongestFile = Index{1} << 53;

struct Preamble {
  std::array<char, kWord> magic;
  std::uint32_t version, crc;
  std::uint64_t offset, checksum, text_length;
};
static_assert(sizeof(Preamble) == 5 * kWord);

/// The CRC covers the header from here on.
constexpr std::size_t kUnchecked = 2 * kWord;

std::uint64_t checksum_of(const double* values, Index count) {
  std::uint64_t sum = 0;
  for (Index i = 0; i < count; ++i) {
    std::uint64_t z = 0;
    std::memcpy(&z, values + i, kWord);
    z += static_cast<std::uint64_t>(i + 1) * 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 32U)) * 0xBF58476D1CE4E5B9U;
    sum += z ^ (z >> 29U);
  }
  return sum;
}

[[noreturn]] void damaged(const std::string& reason) {
  throw FileError("it is damaged: " + reason + "; copy it again, or solve and save again");
}

/// The header's numbers, one array after another.
class Numbers {
 public:
  explicit Numbers(std::string_view bytes) : rest_(bytes) {}

  std::vector<double> take(Index count) {
    if (count > left()) throw std::invalid_argument("it has too few numbers");
    std::vector<double> values(count);
    std::copy_n(rest_.begin(), count * kWord, reinterpret_cast<char*>(values.data()));
    rest_.remove_prefix(count * kWord);
    return values;
  }

  [[nodiscard]] Index left() const { return static_cast<Index>(rest_.size() / kWord); }

 private:
  std::string_view rest_;
};

/// The combination of a time axis that follows records, and then those.
void read_records(AxisFunctions& functions, const Json& axis, Numbers& numbers) {
  constexpr Index kMostRates = 1 << 16, kMostTerms = 12;
  const Index count = axis["rates"].integer(1, kMostRates);
  const std::vector<Json> shapes = axis["records"].items();
  check_shape({2 * count * count_of(shapes) + 1, functions.size});
  functions.combination = numbers.take((2 * count * count_of(shapes) + 1) * functions.size);
  const std::vector<double> parts = numbers.take(2 * count);
  Records records;
  for (Index q = 0; q < count; ++q) records.rates.emplace_back(parts[2 * q], parts[2 * q + 1]);
  for (const Json& shape : shapes) {
    const std::vector<Json> sizes = shape.items();
    if (sizes.size() != 2) throw std::invalid_argument("a record's shape is wrong");
    const Index length = sizes[0].integer(1, kLargestSize);
    std::vector<double> edges = numbers.take(length + 1);
    records.add(std::move(edges), numbers.take(length * sizes[1].integer(1, kMostTerms)));
  }
  functions.records = std::make_shared<const Records>(std::move(records));
}

/// `functions` has its ends and its size; `counts` has its numbers of pieces and of rows.
std::shared_ptr<const AxisFunctions> read_functions(AxisFunctions functions, const Json& counts,
                                                    Numbers& numbers) {
  const Index pieces = counts["pieces"].integer(functions.local ? 2 : 1, kLargestSize);
  if (!functions.read_pieces(numbers.take(pieces * kPieceColumns).data(), pieces) ||
      functions.rows != counts["rows"].integer(1, kLargestSize) ||
      (functions.local && functions.size > functions.rows)) {
    throw std::invalid_argument("an axis's pieces do not fit together");
  }
  if (counts["records"].is_null()) {
    functions.combination = numbers.take((functions.local ? 1 : functions.rows) * functions.size);
  } else {
    read_records(functions, counts, numbers);
  }
  return std::make_shared<const AxisFunctions>(std::move(functions));
}

ExpansionAxis read_axis(const Json& record, bool is_time, Numbers& numbers) {
  AxisFunctions frame;
  frame.lower = record["lower"].is_null() ? -HUGE_VAL : record["lower"].number();
  frame.upper = record["upper"].is_null() ? HUGE_VAL : record["upper"].number();
  frame.origin = record[record["origin"].is_null() ? "lower" : "origin"].number();
  frame.size = record["size"].integer(1, kLargestSize);
  frame.local = !record["local"].is_null() && record["local"].boolean();
  if (frame.lower >= frame.upper || (frame.local && !is_time)) {
    throw std::invalid_argument("an axis's ends or kind are wrong");
  }
  if (!record["records"].is_null() && (frame.local || !is_time)) {
    throw std::invalid_argument("only time can follow records");
  }
  ExpansionAxis axis;
  axis.functions = read_functions(frame, record, numbers);
  const auto further = [&](const Json& counts) {
    const bool is_absent = counts.is_null() || frame.local || !counts["records"].is_null();
    return is_absent ? nullptr : read_functions(frame, counts, numbers);
  };
  axis.fluxes = further(record["flux"]);
  axis.weighted = further(record["weighted"]);
  axis.used.resize(frame.size);
  std::iota(axis.used.begin(), axis.used.end(), 0);
  axis.name = record["name"].text(), axis.basis = record["basis"].text();
  return axis;
}

/// For each axis, the length of the solution file that holds its flux, or 0.
std::vector<Index> flux_lengths(const Json& record) {
  std::vector<Index> lengths;
  for (const Json& axis : record["axes"].items()) {
    lengths.push_back(axis["flux_bytes"].is_null() ? 0
                                                   : axis["flux_bytes"].integer(1, kLongestFile));
  }
  return lengths;
}

/// The length of the further solutions at the file's end, which only Python reads.
Index unread_length(const Json& record) {
  Index length = 0;
  if (!record["coarser_bytes"].is_null()) length = record["coarser_bytes"].integer(0, kLongestFile);
  for (const char* key : {"refinement_bytes", "start_bytes"}) {
    if (record[key].is_null()) continue;
    for (const Json& bytes : record[key].items()) {
      length = std::min(length + bytes.integer(1, kLongestFile), kLongestFile);
    }
  }
  return length;
}

Expansion decode(const Json& record, Numbers numbers) {
  if (!record["region"].is_null()) {
    throw FileError("it holds a solution on a Region, which only fpde.load in Python reads");
  }
  Expansion u;
  u.steady = record["steady"].boolean();
  const std::vector<Json> axes = record["axes"].items();
  const bool has_too_many = record["terms"].is_null() && count_of(axes) > kMostAxes;
  if (count_of(axes) < (u.steady ? 1 : 2) || has_too_many) {
    throw std::invalid_argument("it has " + std::to_string(axes.size()) + " axes");
  }
  const std::vector<double> errors = numbers.take(2);
  u.backward_error = errors[0], u.error_estimate = errors[1];
  for (const Json& axis : axes) {
    u.axes.push_back(read_axis(axis, u.axes.empty() && !u.steady, numbers));
  }
  if (!record["terms"].is_null()) u.terms = record["terms"].integer(1, kLargestSize);
  if (!record["promise"].is_null()) {
    u.promise = record["promise"].text();
    u.promise_numbers = numbers.take(numbers.left());
  }
  if (numbers.left() != 0) throw std::invalid_argument("some numbers belong to no axis");
  check_shape(u.stored_shape());
  return u;
}

void check_preamble(const Preamble& preamble, std::uint64_t size) {
  if (size == 0) throw FileError("it is empty; save it again");
  if (preamble.magic == kSpeciesMagic) {
    throw FileError("it holds several species; in Python, save each one to a file of its own");
  }
  if (preamble.magic != kMagic) throw FileError("it is not a file that Solution.save wrote");
  if (preamble.version > kNewestVersion) {
    throw FileError("its format, version " + std::to_string(preamble.version) +
                    ", is newer than this library's, " + std::to_string(kNewestVersion) +
                    "; link against the release of fpde that wrote it");
  }
  if (preamble.version == 0 || preamble.offset < sizeof preamble || preamble.offset > size ||
      preamble.text_length > preamble.offset - sizeof preamble) {
    damaged("its header does not fit in its " + std::to_string(size) + " bytes");
  }
}

std::string counts_of(const AxisFunctions& functions) {
  return R"("pieces": )" + std::to_string(functions.pieces.size()) + R"(, "rows": )" +
         std::to_string(functions.rows);
}

std::string json_of(const ExpansionAxis& axis, Index flux_bytes) {
  const AxisFunctions& functions = *axis.functions;
  std::string text = R"({"name": )" + axis.name + R"(, "lower": )" + json_number(functions.lower) +
                     R"(, "upper": )" + json_number(functions.upper) + ", " + counts_of(functions) +
                     R"(, "size": )" + std::to_string(axis.size()) + R"(, "basis": )" + axis.basis;
  if (functions.origin != functions.lower)
    text += R"(, "origin": )" + json_number(functions.origin);
  if (functions.local) text += R"(, "local": true)";
  if (const Records* records = functions.records.get()) {
    text += R"(, "rates": )" + std::to_string(records->rates.size()) + R"(, "records": [)";
    for (const Records::Record& own : records->records) {
      const std::size_t length = own.edges.size() - 1;
      text += (&own == records->records.data() ? "[" : ", [") + std::to_string(length) + ", " +
              std::to_string(own.terms.size() / length) + "]";
    }
    text += "]";
  }
  if (axis.fluxes) text += R"(, "flux": {)" + counts_of(*axis.fluxes) + "}";
  if (axis.weighted) text += R"(, "weighted": {)" + counts_of(*axis.weighted) + "}";
  if (flux_bytes > 0) text += R"(, "flux_bytes": )" + std::to_string(flux_bytes);
  return text + "}";
}

std::string json_of(const Expansion& u, const std::vector<Index>& flux_bytes) {
  std::string text =
      std::string(R"({"steady": )") + (u.steady ? "true" : "false") + R"(, "axes": [)";
  for (Index j = 0; j < count_of(u.axes); ++j) {
    text += (j == 0 ? "" : ", ") + json_of(u.axes[j], j < count_of(flux_bytes) ? flux_bytes[j] : 0);
  }
  text += "]";
  if (u.terms > 0) text += R"(, "terms": )" + std::to_string(u.terms);
  if (!u.promise.empty()) text += R"(, "promise": )" + u.promise;
  text += "}";
  text.resize(round_up(count_of(text), kWord), ' ');
  return text;
}

std::string header_of(const Expansion& u, const std::vector<Index>& flux_bytes = {}) {
  const std::uint64_t checksum = checksum_of(u.coefficients->data(), volume(u.stored_shape()));
  std::string header = std::string(sizeof(Preamble), ' ') + json_of(u, flux_bytes);
  Preamble preamble{kMagic, kVersion, 0, 0, checksum, header.size() - sizeof(Preamble)};
  const auto append = [&header](const std::vector<double>& numbers) {
    header.append(reinterpret_cast<const char*>(numbers.data()), numbers.size() * kWord);
  };
  append({u.backward_error, u.error_estimate});
  for (const ExpansionAxis& axis : u.axes) {
    for (const auto& functions : {axis.functions, axis.fluxes, axis.weighted}) {
      if (!functions) continue;
      append(functions->piece_numbers());
      append(axis.narrowed(functions->combination));
      if (!functions->records) continue;
      for (const auto rate : functions->records->rates) append({rate.real(), rate.imag()});
      for (const Records::Record& own : functions->records->records) {
        append(own.edges);
        append(own.terms);
      }
    }
  }
  append(u.promise_numbers);
  preamble.offset = header.size();
  std::memcpy(header.data(), &preamble, sizeof preamble);
  preamble.crc = crc32(header.data() + kUnchecked, header.size() - kUnchecked);
  std::memcpy(header.data(), &preamble, sizeof preamble);
  return header;
}

/// Has write(stream) fill a file that then takes the place of `path`, or of what that links to.
template <class Write>
void replace_file(fs::path path, const Write& write) {
  constexpr int kMostLinks = 40;
  for (int link = 0; link < kMostLinks && fs::is_symlink(path); ++link) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  const fs::file_status old = fs::status(path);
  if (fs::exists(old) && !fs::is_regular_file(old)) {
    throw FileError("it is a folder, a device or a pipe; give the name of a file");
  }
  if (fs::exists(old) && !std::ofstream(path, std::ios::app)) {
    throw FileError("it is read-only, and so was not replaced");
  }
  std::random_device random;
  const fs::path temporary =
      path.parent_path() / (".fpde-" + std::to_string(random()) + std::to_string(random()));
  try {
    std::ofstream file(temporary, std::ios::binary);
    if (file && fs::exists(old)) fs::permissions(temporary, old.permissions());
    if (file) write(file);
    if (file) file.close();
    if (!file) throw FileError(std::generic_category().message(errno));
    fs::rename(temporary, path);
  } catch (...) {
    std::error_code ignored;
    fs::remove(temporary, ignored);
    throw;
  }
}

/// Reads `size` bytes from `start` on. It leaves the lengths of the fluxes' files, and in `size`
/// where those end.
Expansion read_section(InputFile& file, std::uint64_t start, std::uint64_t& size,
                       std::vector<Index>& flux_bytes) {
  Preamble preamble{};
  file.read(start, std::min<std::uint64_t>(size, sizeof preamble), &preamble);
  check_preamble(preamble, size);
  std::string header(preamble.offset, ' ');
  file.read(start, header.size(), header.data());
  if (crc32(header.data() + kUnchecked, header.size() - kUnchecked) != preamble.crc) {
    damaged("its header does not match its checksum");
  }
  const std::string_view body = std::string_view(header).substr(sizeof preamble);
  Expansion u;
  try {
    const Json record(body.substr(0, preamble.text_length));
    u = decode(record, Numbers(body.substr(preamble.text_length)));
    flux_bytes = flux_lengths(record);
    size -= std::min<std::uint64_t>(unread_length(record), size - preamble.offset);
  } catch (const std::invalid_argument& error) {
    damaged(std::string("its header is not valid (") + error.what() + ")");
  }
  const Index count = volume(u.stored_shape());
  const Index bytes = std::accumulate(flux_bytes.begin(), flux_bytes.end(),
                                      static_cast<Index>(size - preamble.offset), std::minus<>());
  if (bytes < 0 || bytes % kWord != 0 || static_cast<Index>(bytes / kWord) != count) {
    damaged("it does not hold just its " + std::to_string(count) + " coefficients");
  }
  if (!has_room_for({count})) throw std::bad_alloc();
  u.coefficients = std::make_shared<const Buffer>(count);
  file.read(start + preamble.offset, bytes, u.coefficients->data());
  if (checksum_of(u.coefficients->data(), count) != preamble.checksum) {
    damaged("its coefficients do not match their checksum");
  }
  return u;
}

std::streamsize coefficient_bytes(const Expansion& u) {
  return static_cast<std::streamsize>(volume(u.stored_shape()) * kWord);
}

}  // namespace

Expansion read_solution(const std::string& path) {
  InputFile file(path.c_str());
  std::vector<Index> lengths, of_flux;
  std::uint64_t end = file.size();
  Expansion u = read_section(file, 0, end, lengths);
  for (Index j = count_of(lengths) - 1; j >= 0; --j) {
    if (lengths[j] == 0) continue;
    std::uint64_t size = lengths[j];
    end -= size;
    u.axes[j].own_flux = std::make_shared<Expansion>(read_section(file, end, size, of_flux));
    if (u.axes[j].own_flux->axes.size() != u.axes.size()) damaged("a flux has other axes");
  }
  return u;
}

void write_solution(const Expansion& u, const std::string& path) {
  std::vector<std::pair<std::string, const Expansion*>> sections{{"", &u}};
  std::vector<Index> flux_bytes(u.axes.size());
  for (Index j = 0; j < count_of(u.axes); ++j) {
    if (const Expansion* flux = u.axes[j].own_flux.get()) {
      sections.emplace_back(header_of(*flux), flux);
      flux_bytes[j] = count_of(sections.back().first) + coefficient_bytes(*flux);
    }
  }
  sections[0].first = header_of(u, flux_bytes);
  try {
    replace_file(path_of(path.c_str()), [&](std::ofstream& file) {
      for (const auto& [header, part] : sections) {
        file.write(header.data(), static_cast<std::streamsize>(header.size()));
        file.write(reinterpret_cast<const char*>(part->coefficients->data()),
                   coefficient_bytes(*part));
      }
    });
  } catch (const fs::filesystem_error& error) {
    throw FileError(error.code().message());
  }
}

}  // namespace fpde::detail
