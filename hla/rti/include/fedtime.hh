// The usual time class: a double, encoded big-endian.

#ifndef fedtime_hh
#define fedtime_hh

#ifndef PACELINE_RTI_BUILD
#pragma GCC system_header
#endif

#include "RTI.hh"

#ifdef PACELINE_RTI_NARROW
#define PACELINE_VIRTUAL_IF_WIDE
#else
#define PACELINE_VIRTUAL_IF_WIDE virtual
#endif

// Given a time of another class, its functions throw RTI::InvalidFederationTime.
class FEDTIME_EXPORT RTIfedTime : public RTI::FedTime {
public:
    RTIfedTime();
    RTIfedTime(const double& time);
    RTIfedTime(const RTI::FedTime& other);
    RTIfedTime(const RTIfedTime& other);
    ~RTIfedTime() override;

    void setZero() override;
    RTI::Boolean isZero() override;
    void setEpsilon() override;
    void setPositiveInfinity() override;
    RTI::Boolean isPositiveInfinity() override;
    RTI::FedTime& operator+=(const RTI::FedTime& other) override;
    RTI::FedTime& operator-=(const RTI::FedTime& other) override;
    RTI::Boolean operator<=(const RTI::FedTime& other) const override;
    RTI::Boolean operator<(const RTI::FedTime& other) const override;
    RTI::Boolean operator>=(const RTI::FedTime& other) const override;
    RTI::Boolean operator>(const RTI::FedTime& other) const override;
    RTI::Boolean operator==(const RTI::FedTime& other) const override;
    RTI::FedTime& operator=(const RTI::FedTime& other) override;
    int encodedLength() const override;
    void encode(char* buffer) const override;
    // Counts the terminator.
    int getPrintableLength() const override;
    void getPrintableString(char* buffer) override;

    // The order of these is part of the wide ABI.
    PACELINE_VIRTUAL_IF_WIDE double getTime() const;
    PACELINE_VIRTUAL_IF_WIDE RTI::Boolean operator==(const double& other) const;
    PACELINE_VIRTUAL_IF_WIDE RTI::Boolean operator!=(const RTI::FedTime& other) const;
    PACELINE_VIRTUAL_IF_WIDE RTI::Boolean operator!=(const double& other) const;
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator=(const RTIfedTime& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator=(const double& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator*=(const RTI::FedTime& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator/=(const RTI::FedTime& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator+=(const double& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator-=(const double& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator*=(const double& other);
    PACELINE_VIRTUAL_IF_WIDE RTI::FedTime& operator/=(const double& other);
#ifndef PACELINE_RTI_NARROW
    virtual RTIfedTime operator+(const RTI::FedTime& other);
    virtual RTIfedTime operator+(const double& other);
    virtual RTIfedTime operator-(const RTI::FedTime& other);
    virtual RTIfedTime operator-(const double& other);
    virtual RTIfedTime operator*(const RTI::FedTime& other);
    virtual RTIfedTime operator*(const double& other);
    virtual RTIfedTime operator/(const RTI::FedTime& other);
    virtual RTIfedTime operator/(const double& other);
#endif

    bool isEpsilon() const;
    RTI::Boolean operator<=(const double& other) const;
    RTI::Boolean operator<(const double& other) const;
    RTI::Boolean operator>=(const double& other) const;
    RTI::Boolean operator>(const double& other) const;
    RTIfedTime operator+(const RTI::FedTime& other) const;
    RTIfedTime operator+(const double& other) const;
    RTIfedTime operator-(const RTI::FedTime& other) const;
    RTIfedTime operator-(const double& other) const;
    RTIfedTime operator*(const RTI::FedTime& other) const;
    RTIfedTime operator*(const double& other) const;
    RTIfedTime operator/(const RTI::FedTime& other) const;
    RTIfedTime operator/(const double& other) const;

private:
    double time_;
#ifndef PACELINE_RTI_NARROW
    // In the wide ABI the class is 40 bytes long.
    double spare_[3] = {};
#endif
};

#undef PACELINE_VIRTUAL_IF_WIDE

FEDTIME_EXPORT RTIfedTime operator+(const double& left, const RTI::FedTime& right);
FEDTIME_EXPORT RTIfedTime operator-(const double& left, const RTI::FedTime& right);
FEDTIME_EXPORT RTIfedTime operator*(const double& left, const RTI::FedTime& right);
FEDTIME_EXPORT RTIfedTime operator/(const double& left, const RTI::FedTime& right);
FEDTIME_EXPORT std::ostream& operator<<(std::ostream& stream, const RTI::FedTime& time);

#endif
