// The HLA 1.3 C++ API of Paceline's embedded RTI.
//
// Handles are `unsigned long` (the wide ABI), or `unsigned int` with PACELINE_RTI_NARROW. Virtual
// functions have no exception specification, so an override may have any or none.

#ifndef RTI_hh
#define RTI_hh

#ifndef PACELINE_RTI_BUILD
#pragma GCC system_header
#endif

// Federates written for other RTIs count on these being included.
#include <string.h>

#include <fstream>
#include <memory>
#include <string>

#define RTI_EXPORT __attribute__((visibility("default")))
#define FEDTIME_EXPORT RTI_EXPORT
#define RTI_STD std
#define RTI_NOEXCEPT noexcept
#if __cplusplus < 201703L && !defined(PACELINE_RTI_BUILD)
#define RTI_THROW(exceptions) throw exceptions
#else
#define RTI_THROW(exceptions)
#endif

#define RTI_VERSION "Paceline 1.3"
#define RTI_MAJOR_VERSION 1
#define RTI_MINOR_VERSION 3
#define RTI_RELEASE 0
#define DEFAULT_SPACE_NAME "defaultSpace"
#define DEFAULT_SPACE_DIMENSION_NAME "dimension"
#define MIN_EXTENT (RTI::ULong(0))
#define MAX_EXTENT (~RTI::ULong(0))

// The standard makes this a class, not a namespace.
class RTI_EXPORT RTI {
public:
#ifdef PACELINE_RTI_NARROW
    typedef unsigned int ULong;
    typedef int Long;
#else
    typedef unsigned long ULong;
    typedef long Long;
#endif
    typedef unsigned short UShort;
    typedef short Short;
    typedef double Double;
    typedef float Float;
    typedef double TickTime;

    typedef ULong Handle, FederateHandle, FederateID, UniqueID;
    typedef ULong ObjectClassHandle, AttributeHandle, ObjectHandle;
    typedef ULong InteractionClassHandle, ParameterHandle;
    typedef ULong TransportationHandle, TransportType, OrderingHandle, OrderType;
    typedef ULong DimensionHandle, ExtentIndex, RegionToken;
    typedef Long SpaceHandle;

    enum Boolean { RTI_FALSE, RTI_TRUE };

    enum ResignAction {
        RELEASE_ATTRIBUTES = 1,
        DELETE_OBJECTS,
        DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES,
        NO_ACTION
    };

    typedef struct EventRetractionHandle_s {
        UniqueID theSerialNumber;
        FederateHandle sendingFederate;
    } EventRetractionHandle;

    class FederateAmbassador;
    typedef FederateAmbassador* FederateAmbassadorPtr;

    // Each of these uses the ones before it.
#include "rti_exceptions.hh"
#include "rti_values.hh"
#include "rti_services.hh"
#include "rti_callbacks.hh"
};

RTI_EXPORT std::ostream& operator<<(std::ostream& stream, const RTI::Exception& exception);
RTI_EXPORT std::ostream& operator<<(std::ostream& stream, const RTI::Exception* exception);
RTI_EXPORT std::ostream& operator<<(std::ostream& stream, RTI::Exception* exception);

#endif
